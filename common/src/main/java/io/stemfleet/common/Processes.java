package io.stemfleet.common;

/** Ends child processes. */
public final class Processes {
    private Processes() {}

    /** Returns when the process has ended. */
    public static void kill(Process process) {
        // For a process that ended long ago, onExit would wait for whichever process or thread has its id now.
        if (process.isAlive()) {
            process.destroyForcibly().onExit().join();
        }
    }
}
