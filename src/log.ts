/** Messages for the operator. Decision events do not go through here. */
export interface Log {
  info(message: string): void
  warn(message: string): void
  error(message: string): void
}

/** Escapes what a terminal would act on or reorder, so that other people's text stays text. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
}

/** Further lines are indented, so that no message can pass for the start of another. */
export function indented(message: string): string {
  return message.split('\n').map(printable).join('\n  ')
}

export function createLog(stream: { write(text: string): unknown } = process.stderr): Log {
  const at = (level: string) => (message: string) => {
    stream.write(`${new Date().toISOString()} ${level} ${indented(message)}\n`)
  }
  return { info: at('info'), warn: at('warn'), error: at('error') }
}

/** Says whose messages these are. */
export function prefixed(log: Log, prefix: string): Log {
  const at = (level: keyof Log) => (message: string) => log[level](`${prefix}: ${message}`)
  return { info: at('info'), warn: at('warn'), error: at('error') }
}

/** For messages that requests cause: at most 100 in ten seconds pass, so that a flood cannot fill the log. */
export function throttled(log: Log): Log {
  const most = 100
  let period = 0
  let count = 0
  const at = (level: keyof Log) => (message: string) => {
    const now = Math.floor(Date.now() / 10_000)
    if (now !== period) {
      if (count > most) log.warn(`${count - most} more messages were left out`)
      period = now
      count = 0
    }
    if (++count <= most) log[level](message)
  }
  return { info: at('info'), warn: at('warn'), error: at('error') }
}
