/** The errors of the API, as RFC 9457 defines them. */
package io.stemfleet.worker.roles.api.problems;
