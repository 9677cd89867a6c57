package httpapi.authz_test

import data.httpapi.authz

list_orders := {"id": "listOrders", "tags": ["orders"], "public": false}

list_customer_orders := {"id": "listCustomerOrders", "tags": ["orders"], "public": false}

create_order := {"id": "createOrder", "tags": ["orders"], "public": false}

delete_order := {"id": "deleteOrder", "tags": ["orders"], "public": false, "extensions": {"x-roles": ["admin"]}}

create_refund := {"id": "createRefund", "public": false, "extensions": {"x-roles": ["support", "admin"]}}

request(user, operation, params) := {
	"user": user,
	"auth": {"claims": {"tenant": "acme"}},
	"operation": operation,
	"params": object.union({"tenant": "acme"}, params),
}

refund(user, amount) := object.union(request(user, create_refund, {}), {"body": {"amount": amount}})

test_anyone_may_check_health if {
	authz.allow with input as {"operation": {"id": "getHealth", "public": true}}
}

test_an_empty_input_is_denied if {
	not authz.allow with input as {}
}

test_a_role_in_data_grants_an_operation if {
	decision := authz with input as request("support-1", list_orders, {})
	decision.allow
	count(decision.reasons) == 0
}

test_a_stranger_has_no_role if {
	decision := authz with input as request("stranger", list_orders, {})
	not decision.allow
	decision.reasons == {"no role of the caller grants listOrders"}
}

test_x_roles_grants_only_the_roles_that_it_names if {
	authz.allow with input as request("admin-1", delete_order, {})
	not authz.allow with input as request("support-1", delete_order, {})
}

test_not_even_an_admin_reaches_another_tenant if {
	decision := authz with input as request("admin-1", list_orders, {"tenant": "globex"})
	not decision.allow
	decision.reasons == {"the tenant is not the caller's"}
}

test_roles_do_not_follow_a_user_into_another_tenant if {
	not authz.allow with input as request("customer-3", list_customer_orders, {"customer": "customer-3"})
}

test_customers_act_for_themselves if {
	authz.allow with input as request("customer-1", list_customer_orders, {"customer": "customer-1"})
	authz.allow with input as request("customer-1", create_order, {"customer": "customer-1"})
}

test_customers_do_not_act_for_each_other if {
	decision := authz with input as request("customer-1", list_customer_orders, {"customer": "customer-2"})
	not decision.allow
	decision.reasons == {"the orders are another customer's"}
}

test_staff_act_for_any_customer if {
	authz.allow with input as request("support-1", list_customer_orders, {"customer": "customer-2"})
}

test_a_refund_may_reach_the_ceiling if {
	authz.allow with input as refund("support-1", 5000)
	authz.allow with input as refund("admin-1", 100000)
}

test_a_refund_may_not_pass_the_ceiling if {
	decision := authz with input as refund("support-1", 5001)
	not decision.allow
	decision.reasons == {"the refund is over the caller's ceiling"}
}

test_a_refund_needs_an_amount if {
	not authz.allow with input as request("admin-1", create_refund, {})
	not authz.allow with input as refund("admin-1", null)
}

test_only_staff_see_costs if {
	"/orders/*/cost" in authz.redact with input as request("customer-1", list_customer_orders, {})
	count(authz.redact) == 0 with input as request("support-1", list_customer_orders, {})
}
