// `westerly demo`. This layer is internal: package.json does not export it. Start reading at demo.ts.
export { runDemo } from './demo.js';
export { SHIPPED_FILES } from './files.js';
export { formatDemoReport, hasPassed } from './report.js';
