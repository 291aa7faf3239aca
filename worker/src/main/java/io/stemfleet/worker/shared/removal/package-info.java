/** Purges and deletes jobs: it finds them, erases their files, and tells of it. */
package io.stemfleet.worker.shared.removal;
