package io.stemfleet.models.engine;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import java.util.concurrent.PriorityBlockingQueue;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;

/** Runs work on a device's threads, ordinary work before bulk work, and measures how long they are busy. */
public final class DeviceExecutor implements AutoCloseable {
    private final ThreadPoolExecutor threads;
    private final AtomicLong arrivals = new AtomicLong();
    /** One entry for each piece of work that is running. */
    private final List<DeviceTime> running = new ArrayList<>();

    private long busySince;
    private long busyNanos;

    public DeviceExecutor(String name, int count, Runnable onEachThread) {
        threads = new ThreadPoolExecutor(count, count, 0, TimeUnit.SECONDS, new PriorityBlockingQueue<>(), work -> {
            Thread thread = new Thread(
                    () -> {
                        onEachThread.run();
                        work.run();
                    },
                    "device-" + name);
            thread.setDaemon(true);
            return thread;
        });
    }

    public int count() {
        return threads.getCorePoolSize();
    }

    public Future<?> submit(Runnable work, Device.Priority priority) {
        return submit(work, priority, new DeviceTime(), () -> {});
    }

    /** Also runs a clean-up exactly once: after the work, or instead of it if it is cancelled before it starts. */
    Future<?> submit(Runnable work, Device.Priority priority, DeviceTime time, Runnable cleanUp) {
        AtomicBoolean claimed = new AtomicBoolean();
        Runnable workOnce = () -> {
            if (claimed.compareAndSet(false, true)) {
                try {
                    timed(work, time);
                } finally {
                    cleanUp.run();
                }
            }
        };
        Runnable whenDone = () -> {
            if (claimed.compareAndSet(false, true)) {
                cleanUp.run();
            }
        };
        PrioritizedTask task = new PrioritizedTask(workOnce, whenDone, priority, arrivals.getAndIncrement());
        try {
            threads.execute(task);
        } catch (RejectedExecutionException closed) {
            task.cancel(false);
            throw closed;
        }
        return task;
    }

    public synchronized Duration busyTime() {
        return Duration.ofNanos(busyNanos + (running.isEmpty() ? 0 : System.nanoTime() - busySince));
    }

    /** Cancels waiting work, and waits for running work because native code cannot be interrupted. */
    @Override
    public void close() {
        threads.shutdownNow().forEach(waiting -> ((PrioritizedTask) waiting).cancel(false));
        boolean interrupted = false;
        while (!threads.isTerminated()) {
            try {
                threads.awaitTermination(1, TimeUnit.MINUTES);
            } catch (InterruptedException e) {
                interrupted = true;
            }
        }
        if (interrupted) {
            Thread.currentThread().interrupt();
        }
    }

    private void timed(Runnable work, DeviceTime time) {
        changeRunning(() -> running.add(time));
        try {
            work.run();
        } finally {
            changeRunning(() -> running.remove(time));
        }
    }

    /** Divides the time since the last change among the work that was running, so that the parts add up to the busy time. */
    private synchronized void changeRunning(Runnable change) {
        long now = System.nanoTime();
        long elapsed = running.isEmpty() ? 0 : now - busySince;
        busyNanos += elapsed;
        running.forEach(time -> time.add(elapsed / running.size()));
        busySince = now;
        change.run();
    }

    private static final class PrioritizedTask extends FutureTask<Boolean> implements Comparable<PrioritizedTask> {
        private final Runnable whenDone;
        private final Device.Priority priority;
        private final long arrival;

        PrioritizedTask(Runnable work, Runnable whenDone, Device.Priority priority, long arrival) {
            super(work, true);
            this.whenDone = whenDone;
            this.priority = priority;
            this.arrival = arrival;
        }

        @Override
        protected void done() {
            whenDone.run();
        }

        @Override
        public int compareTo(PrioritizedTask other) {
            return priority == other.priority
                    ? Long.compare(arrival, other.arrival)
                    : priority.compareTo(other.priority);
        }
    }
}
