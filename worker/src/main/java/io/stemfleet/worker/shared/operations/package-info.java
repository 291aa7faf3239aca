/** What is done to a fleet's jobs from outside: look them up, retry failures, and read dead letters. */
package io.stemfleet.worker.shared.operations;
