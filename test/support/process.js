import { spawn } from 'node:child_process'
import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { root } from './files.js'

export const bin = join(root, 'bin/opagate.js')

function launch(command, args, { env, stdin, ...options } = {}) {
  // Without the runner's NODE_OPTIONS, a child starts as it does for users.
  const child = spawn(command, args, { ...options, env: { ...process.env, NODE_OPTIONS: '', ...env } })
  const running = { child, stdout: '', stderr: '' }
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      running[stream] += text
    })
  }
  child.stdin.on('error', () => {}).end(stdin)
  running.exited = new Promise((resolve, reject) => {
    child.on('error', reject)
    child.on('close', (code, signal) =>
      resolve({ code, signal, stdout: running.stdout, stderr: running.stderr }),
    )
  })
  running.stop = (signal = 'SIGTERM') => {
    child.kill(signal)
    return running.exited
  }
  return running
}

/** Starts a program that stops with the test: `{child, stdout, stderr, exited, stop(signal)}`. */
export function start(t, command, args, options) {
  const running = launch(command, args, options)
  t.teardown(() => running.stop())
  return running
}

/** Runs a program to its end: `{code, stdout, stderr}`. */
export const run = (command, args, options) => launch(command, args, options).exited

export const opagate = (args, options) => run(process.execPath, [bin, ...args], options)

/** The path of a system program, and tap options that skip without it. Under CI, nothing is skipped. */
export function needs(program, debianPackage = program) {
  const folders = [...process.env.PATH.split(delimiter), '/usr/sbin']
  const path = folders.map((folder) => join(folder, program)).find(existsSync)
  if (!path && process.env.CI) throw new Error(`${program} is missing: install ${debianPackage}`)
  return { path, options: path ? {} : { skip: `needs ${program} (Debian package ${debianPackage})` } }
}
