// The live view and the trace of a running machine. This layer is internal: package.json does not export it.
export { Monitor, type MonitorOptions } from './monitor.js';
