package io.stemfleet.worker.cli.jobs;

import io.stemfleet.protocol.internal.records.Deletion;
import picocli.CommandLine.Command;

@Command(
        name = "delete",
        description = {
            "Deletes every version of jobs' stems, and cancels running work, but bans nothing. A higher retry makes the stems again.",
            "The input itself is left alone. It may be run again."
        })
public final class DeleteCommand extends RemovalCommand {
    public DeleteCommand() {
        super(Deletion.Status.DELETED);
    }
}
