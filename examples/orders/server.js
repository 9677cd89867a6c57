import express from 'express'
import { document } from './document.js'
import { routes } from './routes.js'

const { HOST = '127.0.0.1', PORT = '3000' } = process.env

const server = express()
  .get('/openapi.json', (_, response) => response.json(document))
  .use(express.json(), routes)
  .listen(Number(PORT), HOST, (error) => {
    if (!error) return console.log(`Orders API on http://${HOST}:${server.address().port}`)
    console.error(
      `The orders API cannot listen on ${HOST}:${PORT} (${error.code}). Free the port, or set PORT.`,
    )
    process.exit(2)
  })

process.on('SIGTERM', () => server.close())
