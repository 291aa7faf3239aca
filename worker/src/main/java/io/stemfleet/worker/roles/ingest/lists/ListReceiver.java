package io.stemfleet.worker.roles.ingest.lists;

import com.fasterxml.jackson.databind.node.ObjectNode;

/** Takes what a list holds, in its order. Lines count from 1. */
public interface ListReceiver {
    /** A line of a plain list: a file, an object or a prefix. */
    void input(String input);

    /** Some of a request's fields, which have not been checked yet. */
    void row(long line, ObjectNode fields);

    /** Something that cannot become a job. The reading goes on. */
    void problem(String problem);

    void warning(String warning);

    default void problem(long line, String problem) {
        problem("line %d of the list: %s".formatted(line, problem));
    }
}
