/** Reads the lists that name the jobs of a backfill: plain text, CSV and JSON Lines. */
package io.stemfleet.worker.roles.ingest.lists;
