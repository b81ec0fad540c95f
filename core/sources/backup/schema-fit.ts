export { fittedTo } from './layouts/schema-fit.ts';
