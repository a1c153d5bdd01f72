// The real-thread scenarios of `westerly stress`. This layer is not an entry point of the package.
export { formatReport, ProgressLine } from './display.js';
export { runStress, type StressReport } from './run.js';
export { chooseScenarios } from './scenarios.js';
