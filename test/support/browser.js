import { needs } from './process.js'

export const chromium = needs('chromium')

/** The system's Chromium, kept from its own background traffic. */
export async function launchBrowser() {
  const playwright = await import('playwright-core')
  const args = [
    '--disable-gpu',
    '--disable-quic',
    '--disable-background-networking',
    '--disable-component-update',
  ]
  return playwright.chromium.launch({ executablePath: chromium.path, args })
}

/**
 * A page in a browser that stops with the test. `faults` gathers what must never happen: script errors,
 * breaches of the Content-Security-Policy, dialogs, and requests to any other origin.
 */
export async function openPage(t, url, options = {}) {
  const browser = await launchBrowser()
  t.teardown(() => browser.close())
  const page = await browser.newPage({ viewport: { width: 1440, height: 900 }, ...options })
  page.setDefaultTimeout(60_000)
  const faults = []
  page.on('pageerror', (error) => faults.push(error.stack))
  page.on(
    'console',
    (message) => /Content.Security.Policy|Trusted/.test(message.text()) && faults.push(message.text()),
  )
  page.on('dialog', (dialog) => faults.push(dialog.message()) && dialog.dismiss())
  page.on('request', (request) => {
    const { origin, protocol } = new URL(request.url())
    if (protocol.startsWith('http') && origin !== new URL(url).origin) faults.push(request.url())
  })
  await page.goto(url)
  return { page, faults }
}
