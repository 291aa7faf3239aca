package io.stemfleet.worker.shared.removal;

import io.stemfleet.common.Text;
import io.stemfleet.protocol.Request;
import io.stemfleet.protocol.internal.MessageChecks;
import io.stemfleet.worker.shared.state.JobKey;
import java.util.List;
import java.util.Locale;
import java.util.function.Supplier;
import java.util.stream.Stream;

/** What a user has named for a purge or a deletion. The name has not been checked yet. */
public record Target(Kind kind, String name) {
    public enum Kind {
        ID,
        INPUT,
        /** An input if it starts with {@code s3://}, but a job's id can look like that too. */
        ID_OR_INPUT,
        ASSET,
        CONTENT,
        BATCH
    }

    /** Returns the keys that the name may be. It throws an {@link IllegalArgumentException} if it can be none. */
    List<JobKey> keys() {
        return switch (kind) {
            case ID -> List.of(id());
            case INPUT -> List.of(input());
            case ID_OR_INPUT -> Text.isS3Uri(name) ? inputAndId() : List.of(id());
            case ASSET -> {
                MessageChecks.requireAsset(Text.trim(name));
                yield List.of(JobKey.asset(Text.trim(name)));
            }
            case CONTENT -> {
                String hash = Text.trim(name).toLowerCase(Locale.ROOT);
                MessageChecks.requireSha256("--sha256", hash);
                yield List.of(JobKey.content(hash));
            }
            case BATCH -> List.of();
        };
    }

    /** Tells whether a space around the name counts as part of it. */
    boolean isLiteral() {
        return kind == Kind.ID || kind == Kind.INPUT || kind == Kind.ID_OR_INPUT;
    }

    JobKey input() {
        return JobKey.input(Request.of(name).build().input());
    }

    private JobKey id() {
        MessageChecks.requireJob(name, 0);
        return JobKey.id(name);
    }

    private List<JobKey> inputAndId() {
        List<JobKey> keys =
                Stream.concat(ifValid(this::input), ifValid(this::id)).toList();
        return keys.isEmpty() ? List.of(input()) : keys;
    }

    private static Stream<JobKey> ifValid(Supplier<JobKey> key) {
        try {
            return Stream.of(key.get());
        } catch (IllegalArgumentException invalid) {
            return Stream.empty();
        }
    }
}
