/** Every index at which `needle`, which is not empty, starts. Knuth-Morris-Pratt: linear whatever the input. */
export function* occurrences<T>(
  haystack: ArrayLike<T>,
  needle: ArrayLike<T>,
  same: (a: T, b: T) => boolean = Object.is,
): Generator<number> {
  const borders = new Int32Array(needle.length + 1)
  const extend = (length: number, item: T): number => {
    let matched = length
    while (matched === needle.length || !same(needle[matched] as T, item)) {
      if (matched === 0) return 0
      matched = borders[matched] ?? 0
    }
    return matched + 1
  }
  for (let at = 1; at < needle.length; at++) borders[at + 1] = extend(borders[at] ?? 0, needle[at] as T)
  for (let at = 0, matched = 0; at < haystack.length; at++) {
    matched = extend(matched, haystack[at] as T)
    if (matched === needle.length) yield at + 1 - matched
  }
}
