// `npm start`: `westerly demo`, in the folder where npm was called, so that a relative path means what the user meant.
process.chdir(process.env.INIT_CWD ?? '.');
process.argv.splice(2, 0, 'demo');
await import('../dist/cli/main.js');
