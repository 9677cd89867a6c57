#!/usr/bin/env node
import { loadUnoptimized } from '../dist/cli/load.js'

const { main } = await loadUnoptimized(() => import('../dist/cli/main.js'))
await main(process.argv)
