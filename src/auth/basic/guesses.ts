import { Refusal } from '../../refusal.js'
import { Counts, secondsOf } from '../counts.js'

const windowMs = 60_000

/** How many users' worth of wrong passwords one address may send. */
const usersPerAddress = 10

function refusalFor(blockedMs: number, reason: string): Refusal | undefined {
  if (blockedMs === 0) return undefined
  const headers = ['retry-after', secondsOf(blockedMs)]
  return new Refusal('rate_limited', 'Too many wrong passwords. Try again later.', { headers, reason })
}

/** Slows the guessing of passwords. Counts are by address, so that a stranger cannot lock a user out. */
export function countGuesses(limit: number) {
  const byUser = new Counts(20_000)
  const byAddress = new Counts(20_000)
  const keyOf = (address: string, user: string) => `${address} ${user.slice(0, 64)}`
  return {
    /** Refuses the right password too, or the answer would still tell a guesser which one it is. */
    userBlocked: (address: string, user: string) =>
      refusalFor(byUser.blockedMs(keyOf(address, user), limit), 'too many wrong passwords for this user'),
    addressBlocked: (address: string) =>
      refusalFor(byAddress.blockedMs(address, limit * usersPerAddress), 'too many wrong passwords'),
    /** Counted before the hash is known, so that guesses sent all at once gain nothing. */
    tried: (address: string, user: string) => void byUser.hit(keyOf(address, user), windowMs),
    failed: (address: string) => void byAddress.hit(address, windowMs),
    passed: (address: string, user: string) => byUser.forget(keyOf(address, user)),
  }
}
