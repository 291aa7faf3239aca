/** The beat and the key of a recording, measured as librosa measures them. */
package io.stemfleet.models.analysis;
