import t from 'tap'
import { loadBuiltins } from '#dist/policy/builtins/index.js'
import {
  agreeWithOpa,
  anyText,
  anyValue,
  exact,
  generated,
  listed,
  mistyped,
  rego,
} from '../../support/oracle.js'

const one = '$"<{a[0]}>"'

t.test('template strings print as on the server', (t) =>
  agreeWithOpa(t, [
    ...mistyped(one, 'é'),
    ...listed(one, [
      { zone: 'eu', account: 7, mode: { write: false, read: true } },
      rego('{"viewer", "admin", "owner", 3, 0.25, false, null}'),
      rego('{[2]: set(), 1: {"y", "x"}}'),
      rego('set()'),
      [['bell\x07', 'gap\xa0', '"']],
      exact('2.50'),
      '',
    ]),
    ...generated(one, [anyValue]),
    ...generated('$`{a[0]}\\{{a[0].b}|{a[1]}{a[2]}`', [anyValue, anyText], 60),
    ['$"{7} {1.50} {null} {false} {"é"} {$"{a[0]}!"}"', [1]],
    ...listed('hex.encode($"{hex.decode(a[0])}{hex.decode(a[1])}")', [
      ['c3', 'a9'],
      ['ff', '00'],
    ]),
  ]),
)

t.test('an expression with several values ends the evaluation', async (t) => {
  const [template] = (await loadBuiltins(['internal.template_string'])).values()
  t.throws(() => template({}, ['["id ", {1, 2}]']), /several values/)
})
