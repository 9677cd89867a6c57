import t from 'tap'
import { agreeWithOpa, exact, listed } from '../../support/oracle.js'

process.env.TZ = 'America/New_York'

const dates = ['15 Jan 24 12:00', '15 Jul 24 12:00']

await agreeWithOpa(t, [
  ['time.format', [exact('1721044800000000000'), 'Local', 'RFC822']],
  ...listed(
    'time.parse_ns',
    dates.flatMap((date) => ['EST', 'EDT', 'CET', 'UTC'].map((zone) => ['RFC822', `${date} ${zone}`])),
  ),
])
