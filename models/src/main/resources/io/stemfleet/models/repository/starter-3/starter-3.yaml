models: ['limited']
