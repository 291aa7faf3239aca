package io.stemfleet.worker.shared.webhooks;

import io.stemfleet.common.Checks;
import io.stemfleet.common.Text;
import io.stemfleet.protocol.internal.Tenant;
import java.net.URI;
import java.security.SecureRandom;
import java.time.Instant;
import java.util.Base64;
import java.util.HexFormat;
import org.jspecify.annotations.Nullable;

/**
 * An address to which outcomes and deletions are posted.
 *
 * @param tenant null if it gets the events of all tenants, and of the jobs without one
 * @param since it gets the events from this time on, in milliseconds
 * @param resends how often an operator has set {@code since} anew, which tells the sender to go back
 */
public record Webhook(
        String id, String url, String secret, @Nullable String tenant, long since, int resends) {
    private static final int MAX_URL_LENGTH = 2000;
    private static final int SECRET_BYTES = 32;
    private static final SecureRandom RANDOM = new SecureRandom();

    public static Webhook create(String url, Tenant tenant, Instant now) {
        Checks.requireText("the URL", url, MAX_URL_LENGTH);
        URI address = URI.create(url);
        Checks.require(
                url.matches("(?i)https?://.*") && address.getHost() != null && address.getPort() <= 65_535,
                "expected an http or https URL, not %s",
                Text.quote(url));
        Checks.require(
                address.getUserInfo() == null,
                "the URL may have no user name or password; check our signature instead");
        byte[] secret = new byte[SECRET_BYTES];
        RANDOM.nextBytes(secret);
        return new Webhook(
                HexFormat.of().toHexDigits(RANDOM.nextLong(), 12),
                url,
                "whsec_" + Base64.getEncoder().encodeToString(secret),
                tenant.nameOrNull(),
                now.toEpochMilli(),
                0);
    }

    public Webhook resendingFrom(Instant time) {
        return new Webhook(id, url, secret, tenant, Math.max(0, time.toEpochMilli()), resends + 1);
    }

    public boolean gets(Tenant owner) {
        return tenant == null || tenant.equals(owner.name());
    }
}
