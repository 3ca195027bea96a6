// Prints the audit of GraphQL over HTTP, from the package graphql-http, as JSON: node audit.js URL

import { auditServer } from "graphql-http";

const results = await auditServer({ url: process.argv[2] });
console.log(JSON.stringify(results.map(({ name, status, reason }) => ({ name, status, reason }))));
