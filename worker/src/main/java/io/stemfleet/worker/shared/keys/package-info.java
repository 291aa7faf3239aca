/** The keys with which callers sign in to the HTTP API. */
package io.stemfleet.worker.shared.keys;
