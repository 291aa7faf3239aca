package io.stemfleet.models.training;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CancellationException;

/** Remembers where each network started and its last saved history, and can stop a run. */
final class RecordingObserver implements TrainingRun.Observer {
    final List<Integer> resumedAt = new ArrayList<>();
    int stopAtStep = -1;
    TrainingHistory lastSaved;

    @Override
    public void started(NetworkInTraining network, TrainingHistory history, String device) {
        resumedAt.add(history.steps());
    }

    @Override
    public void stepped(TrainingHistory history) {
        if (history.steps() == stopAtStep) {
            throw new CancellationException();
        }
    }

    @Override
    public void validated(TrainingHistory.ValidationResult validation) {}

    @Override
    public void saved(TrainingHistory history) {
        lastSaved = history;
    }
}
