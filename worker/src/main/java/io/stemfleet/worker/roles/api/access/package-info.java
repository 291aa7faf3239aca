/** Who is calling the API, for which tenant, and how often. */
package io.stemfleet.worker.roles.api.access;
