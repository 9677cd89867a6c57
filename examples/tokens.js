// The `tokens` service of docker-compose.yml: publishes a fresh key for the gateway, and prints requests to try.
import { issueTokens, tryLines } from './identity.js'

console.log(tryLines(process.env.GATEWAY_URL, await issueTokens(process.env.EXAMPLE_JWKS)))
