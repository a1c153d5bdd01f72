import { WesterlyError } from '../../core/errors.js';

/** The words of the command line are wrong, as opposed to the files that they name. */
export class Misuse extends WesterlyError {
  constructor(message: string) {
    super('EINVAL', message);
  }
}
