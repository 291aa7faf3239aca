/** The routes. Each parses its parameters, asks who is calling, and hands on. */
package io.stemfleet.worker.roles.api.routes;
