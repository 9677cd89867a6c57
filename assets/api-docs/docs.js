const links = [...document.querySelectorAll('#apis a')]
const wanted = new URLSearchParams(location.search).get('api')
const current = links.find((link) => new URL(link.href).searchParams.get('api') === wanted) ?? links[0]
current.setAttribute('aria-current', 'page')

const dark = matchMedia('(prefers-color-scheme: dark)')
const followScheme = () => document.documentElement.classList.toggle('dark-mode', dark.matches)
dark.addEventListener('change', followScheme)
followScheme()

globalThis.SwaggerUIBundle({
  domNode: document.querySelector('#docs'),
  url: current.dataset.document,
  oauth2RedirectUrl: new URL('oauth2-redirect.html', import.meta.url).href,
  deepLinking: true,
  displayOperationId: true,
  // Otherwise the document's address would be sent to a public validator.
  validatorUrl: null,
})
