package io.stemfleet.worker.cli.jobs;

import io.stemfleet.worker.cli.support.CommandSettings;
import io.stemfleet.worker.cli.support.FleetConnections;
import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.shared.removal.Indexer;
import io.stemfleet.worker.shared.s3.ObjectStore;
import io.stemfleet.worker.shared.terminal.Output;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        name = "index",
        description = {
            "Indexes the jobs of earlier releases by id and content, so that purge and delete find them.",
            "Run it once, when every worker has been upgraded. It may be run again, and while jobs run."
        })
public final class IndexCommand implements Callable<Integer> {
    private static final int JOBS_PER_NOTE = 10_000;

    @Option(names = "--json", description = "Print the counts as JSON.")
    boolean json;

    @Override
    public Integer call() {
        Settings settings = CommandSettings.load();
        try (ObjectStore store = FleetConnections.store(settings)) {

            Indexer.Totals totals = new Indexer(settings.storage(), store, Output::error).run(jobs -> {
                if (jobs % JOBS_PER_NOTE == 0) {
                    Output.note("Jobs so far: " + jobs);
                }
            });
            if (json) {
                Output.json(totals);
            } else {
                Output.result("Jobs of earlier releases: %d, of which completed: %d, not indexed: %d"
                        .formatted(totals.jobs(), totals.contents(), totals.failed()));
            }
            return totals.failed() == 0 ? 0 : 1;
        }
    }
}
