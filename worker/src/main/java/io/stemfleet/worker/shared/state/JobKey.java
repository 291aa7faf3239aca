package io.stemfleet.worker.shared.state;

import io.stemfleet.common.SafeNames;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.protocol.internal.Tenant;

/** Something by which jobs are found and banned. Its value is text that a user chose, so the state has only its SHA-256 in names. */
public record JobKey(Kind kind, String value) {
    public enum Kind {
        ID("ids/"),
        INPUT("inputs/"),
        ASSET("assets/"),
        /** The SHA-256 of the input's bytes. */
        CONTENT("contents/");

        private final String folder;

        Kind(String folder) {
            this.folder = folder;
        }

        public String folder() {
            return folder;
        }
    }

    public static JobKey id(String id) {
        return new JobKey(Kind.ID, id);
    }

    public static JobKey input(S3Location input) {
        return new JobKey(Kind.INPUT, input.toString());
    }

    public static JobKey asset(String asset) {
        return new JobKey(Kind.ASSET, asset);
    }

    public static JobKey content(String sha256) {
        return new JobKey(Kind.CONTENT, sha256);
    }

    String path(Tenant tenant) {
        return kind.folder + tenant.folder() + (kind == Kind.CONTENT ? value : SafeNames.sha256(value));
    }
}
