// Builds the app in the current folder into its own dist/.
import { bundle } from './bundle.ts';

await bundle({ main: 'src/main.ts' }, 'dist');
