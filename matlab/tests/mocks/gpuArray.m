classdef gpuArray
    % Stands in for an array on a GPU.

    properties
        held
    end

    methods

        function made = gpuArray(held)
            made.held = held;
        end

        function held = gather(made)
            held = made.held;
        end

    end
end
