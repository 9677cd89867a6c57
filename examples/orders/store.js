/** Orders by id, in memory. Amounts are in cents. */
export const orders = new Map(
  [
    { id: 1, tenant: 'acme', customer: 'customer-1', item: 'Anvil', amount: 24900, cost: 11000 },
    { id: 2, tenant: 'acme', customer: 'customer-2', item: 'Rocket skates', amount: 89900, cost: 52000 },
    { id: 3, tenant: 'globex', customer: 'customer-3', item: 'Hammock', amount: 12900, cost: 4000 },
  ].map((order) => [order.id, order]),
)

export const refunds = []
