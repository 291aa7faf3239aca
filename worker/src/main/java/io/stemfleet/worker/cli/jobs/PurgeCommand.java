package io.stemfleet.worker.cli.jobs;

import io.stemfleet.protocol.internal.records.Deletion;
import picocli.CommandLine.Command;

@Command(
        name = "purge",
        description = {
            "Takes stems down for good: cancels running work, deletes every version of them, and leaves a mark so that no repeat brings them back.",
            "The input itself is left alone. It may be run again."
        })
public final class PurgeCommand extends RemovalCommand {
    public PurgeCommand() {
        super(Deletion.Status.PURGED);
    }
}
