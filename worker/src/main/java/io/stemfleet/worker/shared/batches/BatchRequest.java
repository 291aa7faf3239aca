package io.stemfleet.worker.shared.batches;

import io.stemfleet.protocol.internal.MessageReader;
import io.stemfleet.protocol.internal.RejectionIds;
import io.stemfleet.protocol.internal.UncheckedRequest;
import io.stemfleet.worker.shared.kafka.RequestRecord;
import java.util.Optional;

/**
 * A record in a request topic.
 *
 * @param batch the group that it is counted in
 * @param id that of its job, or that of its rejection if it has none that can be read
 * @param isReadable false if it is too large or is not valid JSON, so that a worker is bound to reject it
 */
record BatchRequest(String batch, String id, UncheckedRequest request, boolean isReadable, RequestRecord record) {

    /** Tells the job from another tenant's with the same id. */
    String job() {
        return record.tenant().qualify(id);
    }

    /** Returns nothing unless the record is a request in one of the wanted batches. */
    static Optional<BatchRequest> read(RequestRecord record, MessageReader reader, Grouping grouping) {
        Optional<UncheckedRequest> whole = UncheckedRequest.read(record.value(), reader);
        UncheckedRequest request = whole.orElseGet(() -> UncheckedRequest.salvage(record.value()));
        return grouping.groupOf(request.batch())
                .map(batch -> new BatchRequest(
                        batch,
                        request.id().orElseGet(() -> RejectionIds.of(record.position())),
                        request,
                        whole.isPresent(),
                        record));
    }
}
