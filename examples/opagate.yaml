# yaml-language-server: $schema=../opagate.schema.json
# The example's config. `npm start` and docker-compose.yml add the addresses through the environment.
policy: ../bundles/orders.tar.gz
docs: /api-docs
auth:
  bearerAuth:
    type: jwt
    issuer: https://id.example
    audience: orders
    jwks: ${EXAMPLE_JWKS}
