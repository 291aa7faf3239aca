package io.stemfleet.worker.shared.keys;

import io.stemfleet.common.SafeNames;
import io.stemfleet.protocol.internal.Tenant;
import java.security.SecureRandom;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.HexFormat;
import org.jspecify.annotations.Nullable;

/**
 * What the state keeps of a key. The key itself is random, so a plain hash is enough to protect it.
 *
 * @param tenant null for an operator's key
 */
public record ApiKey(String id, String sha256, @Nullable String tenant, String created) {
    private static final int ID_BYTES = 6;
    private static final int SECRET_BYTES = 32;
    private static final SecureRandom RANDOM = new SecureRandom();

    /** A new key, and the only copy of its text. */
    public record Issued(ApiKey stored, String text) {}

    public static Issued issue(Tenant tenant, Instant now) {
        String id = randomHex(ID_BYTES);
        String text = "sf_" + id + "_" + randomHex(SECRET_BYTES);
        return new Issued(
                new ApiKey(
                        id,
                        SafeNames.sha256(text),
                        tenant.nameOrNull(),
                        now.truncatedTo(ChronoUnit.SECONDS).toString()),
                text);
    }

    private static String randomHex(int length) {
        byte[] bytes = new byte[length];
        RANDOM.nextBytes(bytes);
        return HexFormat.of().formatHex(bytes);
    }
}
