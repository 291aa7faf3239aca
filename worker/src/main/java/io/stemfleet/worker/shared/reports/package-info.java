/** Exports jobs as flat rows, for databases and spreadsheets. */
package io.stemfleet.worker.shared.reports;
