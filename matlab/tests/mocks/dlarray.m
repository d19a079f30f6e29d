classdef dlarray
    % Stands in for an array for deep learning.

    properties
        held
    end

    methods

        function made = dlarray(held)
            made.held = held;
        end

        function held = extractdata(made)
            held = made.held;
        end

    end
end
