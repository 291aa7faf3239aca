/**
 * The HTTP API. {@code routes} has one class for each part of {@code META-INF/openapi.yaml}, and {@code access} decides who may call them.
 * It keeps nothing that another replica would need.
 */
package io.stemfleet.worker.roles.api;
