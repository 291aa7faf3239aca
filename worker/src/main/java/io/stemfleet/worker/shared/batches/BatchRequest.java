package io.stemfleet.worker.shared.batches;

import io.stemfleet.protocol.internal.EventRecords;
import io.stemfleet.protocol.internal.MessageReader;
import io.stemfleet.protocol.internal.UncheckedRequest;
import io.stemfleet.worker.shared.kafka.RequestRecord;
import java.util.Optional;
import java.util.function.Predicate;

/** A record in a request topic that names a batch. Its id is the one under which a worker will answer it. */
record BatchRequest(String batch, String id, UncheckedRequest request, RequestRecord record) {

    /** Returns nothing unless the record is a request in one of the wanted batches. */
    static Optional<BatchRequest> read(RequestRecord record, MessageReader reader, Predicate<String> isWanted) {
        return UncheckedRequest.read(record.value(), reader)
                .flatMap(request -> request.batch()
                        .filter(isWanted)
                        .map(batch -> new BatchRequest(
                                batch,
                                request.id().orElseGet(() -> EventRecords.rejectionId(record.position())),
                                request,
                                record)));
    }
}
