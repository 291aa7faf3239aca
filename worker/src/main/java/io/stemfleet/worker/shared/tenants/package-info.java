/** The fleet's tenants: what each is allowed, and how they share the devices. */
package io.stemfleet.worker.shared.tenants;
