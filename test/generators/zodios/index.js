export { makeApi } from '@zodios/core'
export { bearerAuthScheme, openApiBuilder } from '@zodios/openapi'
export { z } from 'zod'
