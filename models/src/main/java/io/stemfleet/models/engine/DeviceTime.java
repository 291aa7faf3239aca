package io.stemfleet.models.engine;

import java.util.concurrent.atomic.AtomicLong;

/** The time for which one separation has had its device. Mini-batches that run side by side share the time equally. */
public final class DeviceTime {
    private final AtomicLong nanos = new AtomicLong();

    void add(long more) {
        nanos.addAndGet(more);
    }

    public double seconds() {
        return nanos.get() / 1e9;
    }
}
