export { createVerifyCommand } from './verify-command.ts';
