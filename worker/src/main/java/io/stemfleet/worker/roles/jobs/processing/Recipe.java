package io.stemfleet.worker.roles.jobs.processing;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Json;
import io.stemfleet.common.SafeNames;
import io.stemfleet.models.separation.SeparationPlan;
import io.stemfleet.protocol.Request;
import io.stemfleet.protocol.internal.RequestField;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/**
 * Everything that decides what a job's files hold.
 *
 * @param hash covers the work, the model's files and the worker's defaults, but not where the input and the output are
 */
record Recipe(String inputSha256, String model, String hash) {
    private static final int HASH_DIGITS = 32;

    static Recipe of(Request request, SeparationPlan plan, String inputSha256) {
        ObjectNode work = RequestField.work(request.toJson())
                .remove(List.of("input", "inputVersion", "output", "asset"))
                .put("model", plan.model().sha256())
                .put("overlap", plan.overlap())
                .put("precision", plan.options().precision().name());
        // The order of the fields is the request's, which must not matter.
        Map<String, Object> sorted = new TreeMap<>();
        work.forEachEntry(sorted::put);
        sorted.put("mixes", new TreeMap<>(request.mixes()));
        return new Recipe(
                inputSha256,
                plan.model().name(),
                SafeNames.sha256(new String(Json.bytes(sorted), UTF_8)).substring(0, HASH_DIGITS));
    }
}
