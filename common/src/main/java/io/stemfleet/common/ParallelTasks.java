package io.stemfleet.common;

import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicReference;

/** Runs any number of tasks that mostly wait for the network, a few at a time. Closing it waits for them all, and throws the first failure. */
public final class ParallelTasks implements AutoCloseable {
    private static final int AT_A_TIME = 32;

    private final Semaphore free = new Semaphore(AT_A_TIME);
    private final AtomicReference<RuntimeException> failure = new AtomicReference<>();

    /** Blocks until the task has started. After a failure, it throws that instead. */
    public void run(Runnable task) {
        throwAnyFailure();
        free.acquireUninterruptibly();
        Threads.start("task", () -> {
            try {
                task.run();
            } catch (RuntimeException e) {
                failure.compareAndSet(null, e);
            } catch (Error e) {
                failure.compareAndSet(null, new IllegalStateException(e));
            } finally {
                free.release();
            }
        });
    }

    @Override
    public void close() {
        free.acquireUninterruptibly(AT_A_TIME);
        throwAnyFailure();
    }

    private void throwAnyFailure() {
        RuntimeException first = failure.getAndSet(null);
        if (first != null) {
            throw first;
        }
    }
}
